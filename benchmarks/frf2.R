# Times FrF2 for compare.py. Arguments: a folder that holds requests.csv, and a limit in seconds.
suppressMessages(library(FrF2))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
limit <- as.numeric(arguments[2])
seconds <- function(work) {
  started <- Sys.time()
  force(work)
  as.numeric(Sys.time() - started, units = "secs")
}

scans <- sapply(2:3, function(q) min(replicate(3, seconds(colpick("12-5.1", q, all = TRUE, quiet = TRUE)))))
writeLines(c(packageDescription("FrF2")$Version, format(scans)), "scans.txt")

answer <- function(request) {
  pairs <- matrix(as.integer(strsplit(request$pairs, " ")[[1]]), nrow = 2)
  tryCatch(
    suppressWarnings(suppressMessages(FrF2(
      request$runs, request$n_factors, blocks = request$runs / request$block_size,
      estimable = pairs, alias.block.2fis = TRUE, randomize = FALSE,
      factor.names = paste0("F", seq_len(request$n_factors))
    ))),
    error = function(error) NULL
  )
}

requests <- read.csv("requests.csv", colClasses = c(pairs = "character"))
for (warm_up in 1:3) answer(data.frame(runs = 32, n_factors = 7, block_size = 4, pairs = "1 2 1 3"))
for (row in seq_len(nrow(requests))) {
  request <- requests[row, ]
  # A fork can be stopped inside compiled code. Its first call pays for copying memory, so the second is timed.
  job <- parallel::mcparallel({
    taken <- seconds(design <- answer(request))
    if (taken < limit / 3) taken <- seconds(answer(request))
    if (!is.null(design)) write.csv(as.data.frame(design), paste0(request$id, ".csv"), row.names = FALSE)
    taken
  }, silent = TRUE)
  result <- parallel::mccollect(job, wait = FALSE, timeout = limit)
  if (is.null(result)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  }
  cat(request$id, if (is.null(result)) Inf else result[[1]], "\n", file = "times.txt", append = TRUE)
}
