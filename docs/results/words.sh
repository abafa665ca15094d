# The defaults of `foac init` on a small folder. Give --data the one of stages/benchmark_words.py.
experiment
keep defaults
