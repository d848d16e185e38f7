# Compares finetti's ultimate ruin probabilities, and its speed, with actuar::ruin.
# Usage: Rscript compare.R FINETTI
suppressPackageStartupMessages(library(actuar))
finetti <- commandArgs(trailingOnly = TRUE)[1]
premiums <- seq(1.2, 3.19, by = 0.01)
surpluses <- c(0, 1, 5, 20, 50)

compare <- function(name, laws, solve) {
  study <- tempfile(fileext = ".toml")
  writeLines(c(
    "[model]", 'time = "continuous"', "horizon = inf", laws,
    "[sweep]", sprintf("premium = [%s]", toString(premiums)), sprintf("surplus = [%s]", toString(surpluses)),
    "[output]", 'measures = "ruin_prob"'
  ), study)
  ours <- system.time(text <- system2(finetti, c("sweep", shQuote(study), "--workers", "1", "-o", "-"), stdout = TRUE))
  theirs <- system.time(values <- unlist(lapply(premiums, function(premium) solve(premium)(surpluses))))
  got <- read.csv(text = text)$ruin_prob
  cat(sprintf(
    "%-30s %d values; greatest difference %.0e (relative %.0e); finetti %.3f s, actuar %.3f s\n",
    name, length(got), max(abs(got - values)), max(abs(got / values - 1)), ours[["elapsed"]], theirs[["elapsed"]]
  ))
}

mixed <- 'claim_size = { dist = "mixture", weights = [0.9, 0.1], parts = [{ dist = "exponential", rate = 1.5 }, { dist = "exponential", rate = 0.25 }] }'
mixture <- list(rate = c(1.5, 0.25), weights = c(0.9, 0.1))
compare("Poisson, mixed exponential", c(mixed, 'claim_wait = { dist = "exponential", rate = 1 }'), function(premium) {
  ruin("exponential", mixture, "exponential", list(rate = 1), premium.rate = premium)
})
# actuar 3.3.2 does not converge for these waits unless premium.rate is 1, so the premium goes into their scale.
compare("Erlang waits, mixed exponential", c(mixed, 'claim_wait = { dist = "erlang", shape = 3, rate = 3 }'), function(premium) {
  ruin("exponential", mixture, "Erlang", list(shape = 3, rate = 3 / premium), tol = 1e-14, maxit = 10000)
})
