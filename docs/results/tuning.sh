# On the validation classes: every method's candidates, and changes that could help AIFP's head.
# The experiments share their encoders.
tune() {
    on_dev -S 'grid.methods=[protonet]' "$@"
}

tune -S 'grid.tune=[aifp,feat,l3net,dprotonet,openfeat,tane,gel,opp,met,oslo]'
keep candidates

# One change each, at one shot: that leaves PGFC the most to mend.
tune -S shot=1 -S 'grid.tune=[aifp]' -S "tune.aifp=[ \
    {boost: 100}, \
    {boost: 100, gate: 0.3}, \
    {boost: 1, optimiser: adam}, \
    {boost: 10, optimiser: adam}, \
    {boost: 100, milestones: []}, \
    {boost: 100, context: own}]"
keep changes

tune -S shot=1 -S 'grid.tune=[aifp]' -S 'tune.aifp=[{boost: 100}]' -S grid.embed.max_steps=null
keep whole_maps

# These two are slow, so they keep to one dataset.
tune -S shot=1 -S 'grid.tune=[aifp_own]' -S 'grid.datasets=[notes]'
keep own

tune -S shot=1 -S 'grid.tune=[aifp]' -S 'tune.aifp=[{boost: 100}]' -S 'grid.datasets=[notes]' \
    -S grid.meta_train.epochs=100
keep longer
