# On the validation classes: every method's candidates, and changes that could help AIFP's head.
# The experiments share their encoders.
on_dev -S 'grid.tune=[aifp,aifp_own,feat,l3net,dprotonet,openfeat,tane,gel,opp,met,oslo]'
keep candidates

# One change each, at one shot: that leaves PGFC the most to mend.
on_dev -S shot=1 -S 'grid.tune=[aifp]' -S "tune.aifp=[ \
    {boost: 100}, \
    {boost: 100, gate: 0.3}, \
    {boost: 1, optimiser: adam}, \
    {boost: 10, optimiser: adam}, \
    {boost: 100, milestones: []}, \
    {boost: 100, context: own}]"
keep changes

on_dev -S grid.meta_train.epochs=50
keep longer

on_dev -S grid.embed.max_steps=null
keep whole_maps
