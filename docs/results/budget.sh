# On the novel classes of `notes`, at the paper's budget. It needs a GPU.
# To run the seeds side by side, give each its own clone, and name it in SEEDS.
dvc exp remove --all-commits # a run that was stopped has taken the names below

for seed in ${SEEDS:-0 1 2}; do
    experiment --name seed$seed -S seed=$seed -S 'grid=${presets.paper}' \
        -S 'presets.paper.datasets=[notes]' -S 'presets.paper.encoders=[resnet18]' \
        -S 'presets.paper.methods=[aifp,protonet,dprotonet]' -S 'presets.paper.studies=[]' \
        -S 'presets.paper.transfer=[]' -S presets.paper.ablate.enabled=false
    save seed$seed metrics/summary.json metrics/tables/scores_notes.csv
done
