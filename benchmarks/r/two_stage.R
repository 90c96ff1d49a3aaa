library(survey)

columns <- c("stratum", "psu", "ssu", "psus", "ssus", "y")
rows <- as.data.frame(matrix(readBin(input[1], "double", file.size(input[1]) / 8),
                             ncol = length(columns), dimnames = list(NULL, columns)))

work <- function() {
  design <- svydesign(~psu + ssu, strata = ~stratum, fpc = ~psus + ssus, data = rows)
  total <- svytotal(~y, design)
  c(total = unname(coef(total)), se = unname(SE(total)))
}
