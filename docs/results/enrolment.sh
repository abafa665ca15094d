# `foac enroll` with its defaults, on the novel classes of each --data folder.
dvc repro split
for dataset in ${DATASETS//,/ }; do
    python stages/benchmarks clips "$dataset" --draws 20 > ".scratch/$dataset.txt"
    save "$dataset" ".scratch/$dataset.txt"
done
