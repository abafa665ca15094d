# How a survey's commands grow with its number of recordings.
python stages/benchmarks survey > .scratch/survey.txt
save growth .scratch/survey.txt
