# Calls users' functions for evsim. Requests come on the standard input, and replies go to the file
# that the command line names. values.py describes the encoding.
local({
  input <- file("stdin", "rb")
  output <- file(commandArgs(trailingOnly = TRUE)[1], "wb", raw = TRUE)
  types <- c("NULL", "logical", "integer", "double", "character", "list")
  kept <- c("names", "dim", "levels", "class")

  receive <- function() {
    head <- readBin(input, "integer", 3L)
    if (length(head) < 3L) quit(save = "no")
    x <- switch(types[head[1]],
      "NULL" = NULL,
      character = {
        sizes <- readBin(input, "integer", head[2])
        text <- vapply(sizes, function(n) rawToChar(readBin(input, "raw", max(n, 0L))), "")
        Encoding(text) <- "UTF-8"
        replace(text, sizes < 0L, NA)
      },
      list = lapply(seq_len(head[2]), function(i) receive()),
      readBin(input, types[head[1]], head[2])
    )
    if (head[3]) attributes(x) <- sapply(receive(), function(name) receive(), simplify = FALSE)
    x
  }

  encoded <- function(x) {
    if (is.pairlist(x) && !is.null(x)) x <- as.list(x)
    if (!typeof(x) %in% types) x <- paste0("<", class(x)[1], ">")
    more <- attributes(x)
    more <- more[names(more) %in% kept]
    attributes(x) <- NULL
    body <- switch(typeof(x),
      "NULL" = NULL,
      character = {
        bytes <- lapply(enc2utf8(replace(x, is.na(x), "")), charToRaw)
        c(writeBin(replace(lengths(bytes), is.na(x), -1L), raw()), unlist(bytes))
      },
      list = unlist(lapply(x, encoded)),
      writeBin(x, raw())
    )
    head <- writeBin(c(match(typeof(x), types), length(x), length(more)), raw())
    c(head, body, if (length(more)) c(encoded(names(more)), unlist(lapply(unname(more), encoded))))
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
  load_file <- function(request) {
    helpers <- new.env(parent = globalenv())
    home <- new.env(parent = helpers)
    helpers$source <- function(file, local = home, ...) {
      beside <- file.path(request$folder, file)
      base::source(if (!file.exists(file) && file.exists(beside)) beside else file, local, ...)
    }
    set.seed(0)
    suppressPackageStartupMessages(eval(parse(text = request$source, keep.source = FALSE), home))
    loaded[[request$digest]] <<- list(home = home, files = files)
    found <- get0(request$name, home, mode = "function")
    if (is.null(found)) stop("it defines no function ", request$name)
    as.list(names(formals(args(found))))
  }

  call_function <- function(request) {
    from <- loaded[[request$digest]]
    files <<- from$files
    set.seed(request$seed)
    # The call names the data and does not hold them, which would be slow to deparse.
    frame <- list2env(list(data = request$data), parent = from$home)
    eval(as.call(c(as.name(request$name), quote(data), request$options)), frame)
  }

  repeat {
    request <- receive()
    files <- list()
    warned <- list()
    error <- NULL
    value <- tryCatch(
      withCallingHandlers(
        if (is.null(request$source)) call_function(request) else load_file(request),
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
    reply <- encoded(list(value, error, warned, files))
    writeBin(c(writeBin(length(reply), raw()), reply), output)
    flush(output)
  }
})
