"""The works that a report may cite, keyed by their citation in the text."""

REFERENCES = {
    "Aalen and Johansen, 1978": "Aalen, O. O. and Johansen, S. (1978). An empirical transition "
    "matrix for non-homogeneous Markov chains based on censored observations. Scandinavian Journal "
    "of Statistics, 5(3), 141–150.",
    "Abadie and Imbens, 2016": "Abadie, A. and Imbens, G. W. (2016). Matching on the estimated "
    "propensity score. Econometrica, 84(2), 781–807.",
    "Barnard and Rubin, 1999": "Barnard, J. and Rubin, D. B. (1999). Small-sample degrees of "
    "freedom with multiple imputation. Biometrika, 86(4), 948–955.",
    "Cox, 1972": "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal "
    "Statistical Society, Series B, 34(2), 187–220.",
    "Hainmueller, 2012": "Hainmueller, J. (2012). Entropy balancing for causal effects: a "
    "multivariate reweighting method to produce balanced samples in observational studies. "
    "Political Analysis, 20(1), 25–46.",
    "Imbens, 2000": "Imbens, G. W. (2000). The role of the propensity score in estimating "
    "dose-response functions. Biometrika, 87(3), 706–710.",
    "Kaplan and Meier, 1958": "Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from "
    "incomplete observations. Journal of the American Statistical Association, 53(282), 457–481.",
    "Li and Li, 2019": "Li, F. and Li, F. (2019). Propensity score weighting for causal inference "
    "with multiple treatments. The Annals of Applied Statistics, 13(4), 2389–2415.",
    "McGuire and others, 2006": "McGuire, T. G., Alegria, M., Cook, B. L., Wells, K. B. and "
    "Zaslavsky, A. M. (2006). Implementing the Institute of Medicine definition of disparities: an "
    "application to mental health care. Health Services Research, 41(5), 1979–2005.",
    "Rao and Wu, 1988": "Rao, J. N. K. and Wu, C. F. J. (1988). Resampling inference with complex "
    "survey data. Journal of the American Statistical Association, 83(401), 231–241.",
    "Robins and Finkelstein, 2000": "Robins, J. M. and Finkelstein, D. M. (2000). Correcting for "
    "noncompliance and dependent censoring in an AIDS clinical trial with inverse probability of "
    "censoring weighted (IPCW) log-rank tests. Biometrics, 56(3), 779–788.",
    "Rubin, 1987": "Rubin, D. B. (1987). Multiple Imputation for Nonresponse in Surveys. New York: "
    "Wiley.",
    "Seaman and White, 2013": "Seaman, S. R. and White, I. R. (2013). Review of inverse "
    "probability weighting for dealing with missing data. Statistical Methods in Medical Research, "
    "22(3), 278–295.",
    "Tan, 2006": "Tan, Z. (2006). A distributional approach for causal inference using propensity "
    "scores. Journal of the American Statistical Association, 101(476), 1619–1637.",
    "VanderWeele and Ding, 2017": "VanderWeele, T. J. and Ding, P. (2017). Sensitivity analysis in "
    "observational research: introducing the E-value. Annals of Internal Medicine, 167(4), "
    "268–274.",
    "Yang and others, 2016": "Yang, S., Imbens, G. W., Cui, Z., Faries, D. E. and Kadziola, Z. "
    "(2016). Propensity score matching and subclassification in observational studies with "
    "multi-level treatments. Biometrics, 72(4), 1055–1065.",
    "Yoshida and others, 2017": "Yoshida, K., Hernández-Díaz, S., Solomon, D. H., Jackson, J. W., "
    "Gagne, J. J., Glynn, R. J. and Franklin, J. M. (2017). Matching weights to simultaneously "
    "compare three treatment groups: comparison to three-way matching. Epidemiology, 28(3), "
    "387–395.",
    "Zhao and others, 2019": "Zhao, Q., Small, D. S. and Bhattacharya, B. B. (2019). Sensitivity "
    "analysis for inverse probability weighting estimators via the percentile bootstrap. Journal "
    "of the Royal Statistical Society, Series B, 81(4), 735–761.",
}
