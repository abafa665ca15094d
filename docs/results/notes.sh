# On the novel classes of `notes`: every table, and then four methods over three seeds.
dvc exp remove --all-commits # a run that was stopped has taken the names below

experiment -S 'grid=${presets.full}'
keep full

for seed in 0 1 2; do
    experiment --name seed$seed -S seed=$seed -S 'grid=${presets.domains}' \
        -S 'presets.domains.datasets=[notes]' -S 'presets.domains.transfer=[]' \
        -S 'presets.domains.methods=[aifp,protonet,dprotonet,best]'
    save seed$seed metrics/summary.json metrics/tables/{parts,scores}_notes.csv
done
foac compare seed0 seed1 seed2 --baseline protonet > .scratch/compare.md
save seeds .scratch/compare.md
