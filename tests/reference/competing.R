# Competing events, rates and dropout weights, from R's survival and survey packages.
# From the project's root: Rscript tests/reference/competing.R
suppressMessages({library(survival); library(survey)})

# Synthetic follow-up for survey.csv, in whole months so that times tie.
set.seed(3)
data <- read.csv("tests/reference/survey.csv")
n <- nrow(data)
ends <- cbind(rexp(n, 0.02 * exp(0.5 * data$x)), rexp(n, 0.03 * exp(0.4 * (data$z == "B"))),
              rexp(n, 0.02 * exp(0.3 * data$x)))
data$months <- ceiling(apply(ends, 1, min))
data$status <- factor(c("lost", "relapse", "death")[max.col(-ends)], c("lost", "relapse", "death"))
write.csv(data[c("months", "status")], "tests/reference/competing.csv", row.names = FALSE, quote = FALSE)

e <- as.matrix(data[c("A", "B", "C")])
data$w <- data$s / rowSums(1 / e) / e[cbind(seq_len(n), match(data$z, colnames(e)))]
data$row <- seq_len(n)
data$relapsed <- 1 * (data$status == "relapse")
horizon <- 24.5
exact <- coxph.control(eps = 1e-12, toler.chol = 1e-14)

incidence <- lapply(split(data, data$z), function(d) {
  fit <- survfit(Surv(months, status) ~ 1, d, weights = w, id = row, influence = TRUE)
  at <- summary(fit, times = horizon)
  list(time = fit$time, risk = fit$pstate[, 2], error = fit$std.err[, 2],
       by_horizon = at$pstate[, 2],
       rmst = horizon - summary(fit, rmean = horizon)$table[2, "rmean"])
})
design <- svydesign(~psu, strata = ~stratum, weights = ~w, data = data, nest = TRUE)
rates <- svyby(~relapsed, ~z, design, svyratio, denominator = ~months)
cox <- svycoxph(Surv(months, relapsed) ~ z, design, method = "breslow", control = exact)

# Censoring weights, on a row for each person and month. Events come before tied censorings.
# The Cox model with the product-limit baseline is a complementary log-log model with one
# intercept for each month in which someone is censored.
long <- do.call(rbind, lapply(split(data, data$z), function(d) {
  rows <- d[rep(seq_len(nrow(d)), d$months), ]
  rows$stop <- sequence(d$months)
  rows$lost <- rows$stop == rows$months & rows$status == "lost"
  rows$status[rows$stop < rows$months] <- "lost"
  exposed <- rows$status == "lost" & rows$stop %in% rows$stop[rows$lost] & rows$stop < max(d$months)
  model <- glm(lost ~ factor(stop) + x, quasibinomial("cloglog"), rows[exposed, ], weights = s,
               control = glm.control(1e-14, 200))
  stays <- replace(rep(1, nrow(rows)), exposed, 1 - fitted(model))
  rows$w <- rows$w / ave(stays, rows$row, FUN = function(p) head(cumprod(c(1, p)), -1))
  rows
}))
# The stabiliser, from the probability of being uncensored in all groups together.
pooled <- survfit(Surv(months, status == "lost") ~ 1, data, weights = s)
uncensored <- c(1, pooled$surv)[findInterval(long$stop - 1, pooled$time) + 1]
long$w <- long$w * pmin(uncensored / 0.2, 1)
dropout <- list(
  risk = sapply(split(long, long$z), function(d) {
    # The Aalen-Johansen sum is written out, because a person's weight changes from row to row.
    by_month <- prop.table(xtabs(w ~ stop + status, d[d$stop <= horizon, ]), 1)
    sum(head(cumprod(c(1, by_month[, "lost"])), -1) * by_month[, "relapse"])
  }),
  rate = sapply(split(long, long$z), function(d) weighted.mean(d$status == "relapse", d$w)),
  log_hazard = unname(coef(coxph(Surv(stop - 1, stop, status == "relapse") ~ z, long, weights = w,
                                 ties = "breslow", control = exact)))
)

answers <- list(horizon = horizon, incidence = incidence, dropout = dropout,
                follow_up = unname(quantile(survfit(Surv(months, status == "lost") ~ z, data, weights = s), 0.5)$quantile[, 1]),
                rate = unname(coef(rates)), rate_error = unname(SE(rates)),
                log_hazard = unname(coef(cox)), log_error = unname(SE(cox)))
writeLines(jsonlite::toJSON(answers, digits = 12, auto_unbox = TRUE), "tests/reference/competing.json")
