# Answers from R's survival and mice packages. From the project's root:
#   Rscript tests/reference/survival.R
suppressMessages({library(survival); library(mice); library(survey)})

# Synthetic follow-up for survey.csv, in whole months so that times tie, with random censoring.
set.seed(2)
data <- read.csv("tests/reference/survey.csv")
n <- nrow(data)
death <- rexp(n, 0.04 * exp(0.3 * data$x + 0.4 * (data$z == "B")))
leaving <- runif(n, 0, 60)
data$months <- ceiling(pmin(death, leaving))
data$died <- 1 * (death <= leaving)
write.csv(data[c("months", "died")], "tests/reference/survival.csv", row.names = FALSE, quote = FALSE)

e <- as.matrix(data[c("A", "B", "C")])
overlap <- 1 / rowSums(1 / e) / e[cbind(seq_len(n), match(data$z, colnames(e)))]
horizon <- 24.5

answer <- function(w, cluster) {
  data$w <- w
  data$id <- cluster
  curves <- lapply(split(data, data$z), function(d) {
    fit <- survfit(Surv(months, died) ~ 1, d, weights = w, cluster = id, robust = TRUE,
                   conf.type = "log-log", influence = TRUE)
    whole <- summary(fit, censored = TRUE)
    at <- summary(fit, times = horizon)
    # survfit's own error of the restricted mean is not the robust one, so sum its influences.
    widths <- diff(pmin(c(fit$time, Inf), horizon))
    list(time = fit$time, survival = fit$surv, error = whole$std.err,
         low = fit$lower, high = fit$upper,
         at_risk = survfit(Surv(months, died) ~ 1, d)$n.risk,
         risk = 1 - c(at$surv, at$upper, at$lower), risk_error = at$std.err,
         rmst = summary(fit, rmean = horizon)$table[["rmean"]],
         rmst_error = sqrt(sum((fit$influence.surv %*% widths)^2)))
  })
  cox <- coxph(Surv(months, died) ~ z, data, weights = w, cluster = id, ties = "breslow",
               control = coxph.control(eps = 1e-12, toler.chol = 1e-14))
  list(curves = curves, log_hazard = unname(coef(cox)), log_error = unname(sqrt(diag(vcov(cox)))))
}
survival <- list(rows = answer(overlap, seq_len(n)), weighted = answer(overlap * data$s, seq_len(n)),
                 clusters = answer(overlap * data$s, data$site))
data$w <- overlap * data$s
design <- svydesign(~psu, strata = ~stratum, weights = ~w, data = data, nest = TRUE)
stratified <- svycoxph(Surv(months, died) ~ z, design, method = "breslow")

# Five stand-ins for imputed data sets: each shifts the outcome in a fifth of the rows.
rubin <- function(contrast, ids, strata, complete_df) {
  parts <- sapply(1:5, function(m) {
    data$y <- data$y + 30 + 4 * sin(m * seq_len(n)) * (seq_len(n) %% 5 == 0)
    design <- svydesign(ids, strata = strata, weights = ~w, data = data, nest = TRUE)
    found <- svycontrast(svyby(~y, ~z, design, svymean, covmat = TRUE), contrast)
    c(coef(found), SE(found)^2 * if (is.finite(complete_df)) 1 else (n - 1) / n)
  })
  pooled <- pool.scalar(parts[1, ], parts[2, ], n = complete_df, k = 0)
  list(estimate = pooled$qbar, error = sqrt(pooled$t), df = pooled$df)
}
contrasts <- list(difference = quote(A - B), ratio = quote(log(A / B)))
pooling <- list(rows = lapply(contrasts, rubin, ~1, NULL, Inf),
                strata = lapply(contrasts, rubin, ~psu, ~stratum, degf(design)))

answers <- list(
  horizon = horizon, survival = survival, pooling = pooling,
  stratified = list(log_hazard = unname(coef(stratified)), log_error = unname(SE(stratified)))
)
writeLines(jsonlite::toJSON(answers, digits = 12, auto_unbox = TRUE, na = "null"), "tests/reference/survival.json")
