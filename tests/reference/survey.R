# Answers from R's survey package, with the scores held fixed. From the project's root:
#   Rscript tests/reference/survey.R
suppressMessages(library(survey))
options(survey.lonely.psu = "adjust")

# A synthetic survey: sim3.csv in six strata of two to five clusters, with made-up scores.
set.seed(1)
sim3 <- read.csv("tests/data/sim3.csv")
n <- nrow(sim3)
stratum <- sample(6, n, replace = TRUE)
psu <- sapply(c(2, 2, 3, 3, 4, 5)[stratum], sample.int, size = 1)
site <- 10 * stratum + psu
odds <- exp(cbind(A = 0, B = 0.5 * (sim3$x1 - sim3$x4), C = 0.3 * (sim3$x2 + sim3$x4)))
odds[site == 52, "B"] <- 1e-3 # so that trimming removes this whole cluster
e <- round(odds / rowSums(odds), 6)
e[, "A"] <- round(1 - e[, "B"] - e[, "C"], 6)
y <- round(sim3$y + rnorm(70 * 3)[site + 70 * (match(sim3$z, LETTERS) - 1)], 3)
s <- round(exp(rnorm(n, stratum / 4, 0.4)), 2)
gone <- site %in% c(31, 63) | seq_len(n) %% 17 == 0
data <- data.frame(
  z = sim3$z, x = sim3$x1, y, event = 1 * (y + rnorm(n, 0, 4) > 2), stratum, psu, site, s, e,
  lonely = ifelse(site == 65, 7, stratum),
  x_gaps = ifelse(gone, NA, sim3$x1), y_gaps = ifelse(gone, NA, y), s_zeros = ifelse(gone, 0, s),
  inside = 1 * (sim3$x6 == 1 & stratum != 1 & site != 41)
)
write.csv(data, "tests/reference/survey.csv", row.names = FALSE, quote = FALSE, na = "")

own <- e[cbind(seq_len(n), match(data$z, colnames(e)))]
overlap <- 1 / rowSums(1 / e) / own
named <- function(column, otherwise) if (is.null(column)) otherwise else reformulate(column)

answer <- function(cluster = "psu", strata = "stratum", weights = "s", outcome = "y",
                   used = TRUE, balancing = overlap) {
  data$w <- balancing * (if (is.null(weights)) 1 else data[[weights]])
  data$used <- used
  data$outcome <- data[[outcome]]
  whole <- svydesign(
    named(cluster, ~1), strata = named(strata, NULL), weights = ~w, data = data, nest = TRUE
  )
  design <- subset(whole, used)
  df <- degf(design)
  means <- svyby(~outcome, ~z, design, svymean, covmat = TRUE)
  pairs <- svycontrast(means, list(c(1, -1, 0), c(1, 0, -1), c(0, 1, -1)))
  limits <- confint(means, df = df)
  if (outcome == "event") {
    limits <- t(sapply(colnames(e), function(group) {
      confint(svyciprop(~outcome, subset(design, z == group), method = "xlogit", df = df))
    }))
  }
  # survey gives Wald's statistic. Its adjusted F is offered only for tables, so it is written out.
  wald <- c(regTermTest(svyglm(outcome ~ z, design), ~z, df = Inf)$chisq)
  list(
    means = unname(coef(means)), vcov = unname(vcov(means)), df = df, limits = unname(limits),
    pair_limits = unname(c(coef(pairs)) + outer(SE(pairs), qt(c(0.025, 0.975), df))),
    wald = wald, p_value = pf((df - 1) * wald / (2 * df), 2, df - 1, lower.tail = FALSE)
  )
}

answers <- list(
  clusters = answer(cluster = "site", strata = NULL, weights = NULL),
  strata = answer(cluster = NULL, weights = NULL),
  nested = answer(weights = NULL),
  survey_weights = answer(),
  lone_cluster = answer(strata = "lonely"),
  missing_covariate = answer(used = !gone),
  missing_covariate_strata = answer(cluster = NULL, used = !gone),
  missing_outcome = answer(outcome = "y_gaps", used = !gone),
  zero_weight = answer(weights = "s_zeros", used = !gone),
  trimmed = answer(used = apply(e, 1, min) > 0.03, balancing = 1 / own),
  subgroup = answer(used = data$inside == 1),
  risk = answer(outcome = "event")
)
jsonlite::write_json(answers, "tests/reference/survey.json", digits = I(12), auto_unbox = TRUE, pretty = TRUE)
