library(evd)

# The estimator of Capéraà, Fougères and Genest, from ranks. evd's weight is the first variable's.
# It clips the estimate to the bounds of A, and is otherwise the same as evsim's cfg.
dependence <- function(data) {
  t <- 1:19 / 20
  list(A = data.frame(t, value = abvnonpar(1 - t, data, epmar = TRUE, method = "cfg")))
}

shape <- function(data) {
  fit <- fgev(data[, 1])
  list(shape = list(estimate = fit$estimate["shape"], se = fit$std.err["shape"]))
}
