"""The apodisation windows on offer. This needs no numpy, so that `--help` can list them."""

# Coefficients of powers of 1 - x^2 (Norton and Beer, J. Opt. Soc. Am. 66, 259 and 67, 419).
NORTON_BEER = {
    "norton-beer-weak": (0.384093, -0.087577, 0.703484),
    "norton-beer-medium": (0.152442, -0.136176, 0.983734),
    "norton-beer-strong": (0.045335, 0.0, 0.554883, 0.0, 0.399782),
}
# Coefficients of cos(k pi x) (Harris, Proc. IEEE 66, 51).
COSINE_SUMS = {
    "boxcar": (1.0,),
    "hann": (0.5, 0.5),
    "happ-genzel": (0.54, 0.46),
    "blackman-harris": (0.42323, 0.49755, 0.07922),
    "blackman-harris-4": (0.35875, 0.48829, 0.14128, 0.01168),
}
WINDOWS = (*NORTON_BEER, *COSINE_SUMS, "triangle")
# Side lobes of 1.4% for lines 1.4 times as wide as the narrowest possible.
DEFAULT_WINDOW = "norton-beer-medium"
