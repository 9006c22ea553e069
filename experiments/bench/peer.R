# The paper's route in R: evd draws the samples and quadprog, factorised once, projects.
# Prints the CPU seconds a replication, over the 27 designs.
suppressMessages({library(evd); library(quadprog)})
reps <- as.integer(commandArgs(trailingOnly = TRUE)[1])

lattice <- function(m) {
  counts <- as.matrix(subset(expand.grid(0:m, 0:m), Var1 + Var2 <= m))
  cbind(counts, m - rowSums(counts)) / m
}
w <- lattice(40)
atoms <- lattice(20)
basis <- Reduce(pmax, lapply(1:3, function(j) outer(atoms[, j], w[, j])))
factor <- solve(chol(tcrossprod(basis) / 1600))
constraints <- cbind(atoms, diag(231))
bounds <- c(1, 1, 1, numeric(231))
weights <- list(0.1, 0.1, 0.1, c(0.6, 0.3), c(0.3, 0.6), c(0.6, 0.3), c(0, 0, 0))
designs <- c(
  lapply(c(0.3, 0.5, 0.7, 0.9, 1), function(a) list(dep = a, model = "log", d = 3)),
  lapply(c(0.3, 0.5, 0.7, 0.9), function(a) list(dep = a, asy = weights, model = "alog", d = 3))
)

set.seed(0)
losses <- c()
used <- system.time(for (design in designs) {
  truth <- do.call(amvevd, c(list(w), design))
  for (n in rep(c(50, 100, 200), reps)) {
    e <- -log(apply(do.call(rmvevd, c(list(n), design)), 2, rank) / (n + 1))
    xi <- Reduce(pmin, lapply(1:3, function(j) outer(e[, j], w[, j], "/")))
    pd <- 1 / (colMeans(xi) - w %*% (colMeans(e) - 1))
    cfg <- exp(w %*% colMeans(log(e)) - colMeans(log(xi)))
    for (pilot in list(pd, cfg)) {
      masses <- solve.QP(factor, basis %*% pilot / 1600, constraints, bounds, 3, TRUE)$solution
      losses <- c(losses, sum((pilot - truth)^2), sum((crossprod(basis, masses) - truth)^2))
    }
  }
})
cat((used[["user.self"]] + used[["sys.self"]]) / (27 * reps))
