# Writes the files in this folder, so that the tests need no R. Run it here: Rscript make.R
trial <- data.frame(
  arm = factor(c("Placebo", "High", NA, "None"), levels = c("Placebo", "None", "High", "Unused")),
  grade = ordered(c("low", "high", "low", "high"), levels = c("low", "high")),
  age = c(54L, NA, 61L, 47L),
  dose = c(0.5, NA, NaN, 2),
  died = c(TRUE, FALSE, FALSE, TRUE),
  smokes = c(TRUE, NA, FALSE, TRUE),
  town = c("Z\u00fcrich", NA, iconv("Malm\u00f6", "UTF-8", "latin1"), "Oslo"),
  seen = as.Date(c("2020-02-29", NA, "1955-01-01", "2001-09-30")),
  woke = as.POSIXct(c("2020-06-01 07:30", NA, "2020-01-01 00:00", NA), tz = "America/New_York"),
  stay = as.difftime(c(1, 2.5, NA, 4), units = "days"),
  visit = 1:4,
  row.names = c("ann", "bob", "cy", "di")
)
saveRDS(trial, "gzip.rds")
saveRDS(trial, "xz.rds", compress = "xz")
saveRDS(trial, "ascii.rds", ascii = TRUE, compress = FALSE)
save(trial, file = "bzip2.rda", compress = "bzip2", compression_level = 1)
save(trial, file = "version2.rda", version = 2)

sites <- data.frame(site = c("a", "b"), beds = c(10, 20))
model <- lm(beds ~ 1, sites)
twice <- function(x) 2 * x
scores <- matrix(seq(0.5, 100), 50, dimnames = list(NULL, c("p", "q")))
nested <- list(first = sites[2, ], note = "not a table")
save(model, sites, twice, trial, scores, nested, file = "workspace.RData")
save(model, twice, file = "no-table.RData")
bytes <- as.raw(1:3)
save(sites, bytes, file = "raw-bytes.RData")

odd <- data.frame(x = c(1, 2, 3))
odd$z <- scale(odd$x)
odd$m <- cbind(a = 4:6, b = 7:9)
odd$bag <- list(1, 1:2, "three")
odd$died <- structure(c(0, 1, 9), label = "Died by 1992", labels = c(Alive = 0, Dead = 1),
                      na_values = 9, class = c("haven_labelled_spss", "haven_labelled", "double"))
class(odd) <- c("tbl_df", "tbl", "data.frame")
saveRDS(odd, "odd-columns.rds")

saveRDS(head(read.csv("../../data/sim3.csv", stringsAsFactors = TRUE), 150), "sim3-start.rds")
