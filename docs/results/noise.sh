# `foac scan` on events that are planted in an hour of steady noise. Give --data the sounds.
dvc repro split
python stages/benchmarks planted sounds rain,wind,engine --draws 2 > .scratch/noise.txt
save hour .scratch/noise.txt
