# Runs the work() that a script defines, and prints its named numbers, time and peak memory.
arguments <- commandArgs(trailingOnly = TRUE)
input <- arguments[-1]
suppressMessages(source(arguments[1]))
set.seed(1)
used <- system.time(answer <- work())
peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
answer <- c(answer, wall = used[["elapsed"]], cpu = used[["user.self"]] + used[["sys.self"]],
            peak_mb = as.numeric(gsub("\\D", "", peak)) / 1024)
cat(sprintf("%s %.17g\n", names(answer), answer), sep = "")
