# The Poisson Lee-Carter model in gnm. Prints the median seconds of three fits, then the deviance.
# Usage: Rscript poisson.R denmark_mortality.csv.gz male
suppressMessages(library(gnm))
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[1])
cells <- cells[cells$sex == arguments[2], ]
cells$age <- factor(cells$age)
cells$year <- factor(cells$year)

# `eliminate` is gnm's fast route for the age effects. Its start is random.
fit <- function(seed) {
  set.seed(seed)
  times <- system.time(
    model <- gnm(deaths ~ Mult(age, year), eliminate = age, offset = log(exposure),
                 family = poisson, data = cells, verbose = FALSE)
  )
  c(sum(times[1:2]), deviance(model))
}
runs <- sapply(1:3, fit)
cat(median(runs[1, ]), format(min(runs[2, ]), digits = 12), "\n")
