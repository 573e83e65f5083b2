# Prints the seconds for one survreg fit with Wald limits, then each sample's shape, scale and
# the standard error of its log shape.
library(survival)
data <- read.csv(commandArgs(TRUE)[1])
samples <- split(data, data$replicate)
fit <- function(sample) {
  found <- survreg(Surv(time, event) ~ 1, data = sample, dist = "weibull")
  c(1 / found$scale, exp(coef(found)), sqrt(found$var[2, 2]))
}
seconds <- Inf
for (i in 1:3) seconds <- min(seconds, system.time(answers <- sapply(samples, fit))[["elapsed"]])
cat(format(c(seconds / length(samples), answers), digits = 15), sep = "\n")
