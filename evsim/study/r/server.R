# Calls users' functions for evsim. Requests come on the standard input, and replies go to the file
# that the command line names. Each is its length, and then an object as R serializes it.
local({
  input <- file("stdin", "rb")
  output <- file(commandArgs(trailingOnly = TRUE)[1], "wb", raw = TRUE)
  kept <- c("names", "dim", "levels", "class")

  # Vectors and lists alone, with no attribute that could hold anything else.
  plain <- function(x) {
    if (is.double(x) && length(x) == 1L && is.null(dim(x))) return(as.vector(x))
    more <- attributes(x)
    x <- switch(typeof(x),
      "NULL" = return(NULL),
      list = , pairlist = lapply(unclass(x), plain),
      logical = , integer = , double = , character = x,
      return(paste0("<", class(x)[1], ">"))
    )
    attributes(x) <- more[match(names(more), kept, 0L) > 0L]
    x
  }

  # source, read.csv, readRDS, load and their like all open a file through these two.
  files <- list()
  installed <- c(R.home(), .libPaths(), tempdir())
  note <- function(path, mode) {
    if (nzchar(path) && !any(startsWith(path, installed))) {
      files[[path.expand(path)]] <<- isTRUE(files[[path.expand(path)]]) || grepl("^[wa]", mode)
    }
  }
  for (opener in c("file", "gzfile")) {
    tracer <- bquote(.(note)(description, open))
    suppressMessages(trace(opener, tracer, print = FALSE, where = baseenv()))
  }

  # By the digest of a file, its environment and the files that loading it has opened.
  loaded <- list()
  load_file <- function(digest, name, text, folder) {
    helpers <- new.env(parent = globalenv())
    home <- new.env(parent = helpers)
    helpers$source <- function(file, local = home, ...) {
      beside <- file.path(folder, file)
      base::source(if (!file.exists(file) && file.exists(beside)) beside else file, local, ...)
    }
    set.seed(0)
    suppressPackageStartupMessages(eval(parse(text = text, keep.source = FALSE), home))
    loaded[[digest]] <<- list(home = home, files = files)
    found <- get0(name, home, mode = "function")
    if (is.null(found)) stop("it defines no function ", name)
    as.list(names(formals(args(found))))
  }

  call_function <- function(digest, name, uniform, data, options) {
    from <- loaded[[digest]]
    files <<- from$files
    set.seed(uniform * .Machine$integer.max)
    # The call names the data and does not hold them, which would be slow to deparse.
    frame <- list2env(list(data = data), parent = from$home)
    eval(as.call(c(as.name(name), quote(data), options)), frame)
  }

  repeat {
    size <- readBin(input, "integer")
    if (!length(size)) break
    request <- unserialize(readBin(input, "raw", size))
    files <- list()
    warned <- list()
    error <- NULL
    value <- tryCatch(
      withCallingHandlers(
        plain(do.call(get(request[[1]]), request[-1])),
        warning = function(condition) {
          if (getOption("warn") >= 2) return()
          if (getOption("warn") >= 0) warned <<- c(warned, conditionMessage(condition))
          invokeRestart("muffleWarning")
        }
      ),
      error = function(condition) {
        error <<- paste(conditionMessage(condition), collapse = " ")
        NULL
      }
    )
    events <- if (length(error) + length(warned) + length(files)) list(error, warned, files)
    reply <- serialize(list(value, events), NULL, xdr = FALSE, version = 2)
    writeBin(length(reply), output)
    writeBin(reply, output)
    flush(output)
  }
})
