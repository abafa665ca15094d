# On the validation classes: what each ingredient of `best` adds. No encoder is trained.
on_dev -S 'grid.methods=[protonet]' -S 'grid.ingredients=[best]' -S evaluate.episodes=600 \
    -S 'grid.encoders=[imagenet18]' -S methods.protonet.encoder=imagenet18
keep best
