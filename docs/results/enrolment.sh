# `foac enroll` with its defaults, on the novel classes of each --data folder.
dvc repro split
for dataset in ${DATASETS//,/ }; do
    python stages/benchmark_enrol.py "$dataset" > ".scratch/$dataset.txt"
    save "$dataset" ".scratch/$dataset.txt"
done
python stages/benchmark_enrol.py sounds --steady rain,wind,engine --draws 2 > .scratch/noise.txt
save noise .scratch/noise.txt
