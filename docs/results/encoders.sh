# On the validation classes: the changes that could help AIFP and need other encoders.
on_dev -S pseudo_novel=disjoint
keep disjoint

# 500 episodes that tune the encoder, with AIFP's three parts and with none of them.
on_dev -S 'grid.datasets=[notes]' -S grid.meta_train.tuned_episodes=100 \
    -S 'grid.tune=[aifp]' -S "tune.aifp=[ \
    {tune_encoder: true}, \
    {tune_encoder: true, pgfc: false, pgoc: false, papn: false}]"
keep tuned
