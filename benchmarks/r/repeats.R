library(sampling)
library(survey)

work <- function() {
  frame <- read.csv(input[1])
  frame <- frame[order(frame$stratum), ]
  frame$units <- ave(frame$z, frame$stratum, FUN = length)
  sizes <- as.numeric(strsplit(input[2], ",")[[1]])
  truth <- mean(frame$z)
  results <- replicate(as.numeric(input[3]), {
    drawn <- frame[sampling::strata(frame, "stratum", sizes, method = "srswor")$ID_unit, ]
    design <- svydesign(~1, strata = ~stratum, fpc = ~units, data = drawn)
    found <- svymean(~z, design)
    limits <- confint(found, df = degf(design))
    c(coef(found), SE(found)^2, limits[1] <= truth && truth <= limits[2])
  })
  c(variance = var(results[1, ]), estimated = mean(results[2, ]), coverage = mean(results[3, ]))
}
