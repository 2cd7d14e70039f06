# The core of the Hyndman-Ullah method in R, on French men of 1899-2001 at ages 0 to 100. It fits no
# monotone constraint and no variances, so it does less work than R's demography.
# Prints a line for each job: its name, and the processor's seconds.
# Usage: Rscript baseline.R france_mortality.csv.gz [smooth] [arima] [gaps] [arfima] [fit] [select]
suppressMessages({library(forecast); library(mgcv)})
arguments <- commandArgs(trailingOnly = TRUE)

cells <- subset(read.csv(arguments[1]), sex == "male" & year >= 1899 & year <= 2001 & age <= 100)
rates <- t(matrix(cells$rate, 101))
deaths <- rates * t(matrix(cells$exposure, 101))
age <- (0:100)^0.4
in_peace <- !(1899:2001 %in% c(1914:1919, 1940:1945))

smooth_years <- function() t(sapply(seq_len(nrow(rates)), function(i) {
  ok <- is.finite(log(rates[i, ]))
  one <- data.frame(y = log(rates[i, ]), age = age, w = deaths[i, ] / mean(deaths[i, ok]))
  predict(gam(y ~ s(age, k = 30), weights = w, data = one[ok, ]), one)
}))
decompose_curves <- function(curves) prcomp(curves, rank. = 6)
forecast_scores <- function(scores, h, model = auto.arima) {
  apply(scores, 2, function(series) forecast(model(series), h = h)$mean)
}

curves <- smooth_years()
work <- list(
  smooth = smooth_years,
  arima = function() forecast_scores(decompose_curves(curves)$x, 20),
  gaps = function() {
    scores <- matrix(NA_real_, nrow(curves), 6)
    scores[in_peace, ] <- decompose_curves(curves[in_peace, ])$x
    forecast_scores(scores, 20)
  },
  # "mle" estimates all parameters together, as skdemog's ARFIMA does.
  arfima = function() {
    forecast_scores(decompose_curves(curves)$x, 20, function(series) arfima(series, estim = "mle"))
  },
  fit = function() {
    pca <- decompose_curves(smooth_years())
    forecast_scores(pca$x, 20) %*% t(pca$rotation)
  },
  # Orders 1-6 from every origin after 20 years; the six score models serve all orders.
  select = function() {
    smoothed <- smooth_years()
    for (n in 20:(nrow(rates) - 1)) forecast_scores(decompose_curves(smoothed[1:n, ])$x, 10)
  }
)
invisible(work$arima())
for (job in if (length(arguments) > 1) arguments[-1] else names(work)) {
  runs <- replicate(if (job == "select") 1 else 3, sum(system.time(work[[job]]())[1:2]))
  cat(job, median(runs), "\n")
}
