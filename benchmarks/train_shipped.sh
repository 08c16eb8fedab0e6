#!/usr/bin/env bash
# Trains a shipped agent again, from the project's folder: bash benchmarks/train_shipped.sh es
set -euo pipefail
unit_load=(
    -s 'artool[orders=700]'
    -s 'artool[size=20,skus=20,items=8,fill=0.45,orders=700]'
    -s 'artool[size=32,skus=25,items=16,orders=600]'
    -s 'artool[size=26,skus=60,items=15,fill=0.8,orders=500]'
    -s 'artool[size=28,skus=35,items=13,orders=700]'
    -s benchmarks/two-blocks.toml
    -s 'artool[size=30,skus=30,items=17,fill=0.85,orders=600]'
    -s 'artool[size=24,skus=30,items=12,fill=0.6,orders=600]'
    -s 'artool[size=20,skus=30,items=12,orders=400,router=s-shape]'
)
es=(
    --generations 600
    "${unit_load[@]}"
    -s 'grocery[skus=400,history=8000,orders=2000]'
    -s 'grocery-live[history=10000,orders=6000]'
    -s 'grocery[skus=250,history=6000,orders=2000,router=combined]'
    -s 'site-v0[history=6000,orders=800]'
    -s 'grocery-live[skus=300,history=6000,orders=6000,router=s-shape]'
    -s 'grocery[skus=300,history=6000,orders=2000,router=optimal]'
    -s 'grocery-batch[skus=400,history=8000,orders=2400]'
    -s 'site-v0[skus=500,history=6000,orders=800,router=sequence]'
    -s 'pallet[skus=1500,history=200,orders=39]'
)
ppo=(
    --steps 300000
    -s 'grocery[skus=500,history=10000,orders=3000]'
    -s 'grocery-live[history=10000,orders=8000]'
    -s 'grocery[skus=250,history=8000,orders=2000,router=combined]'
    -s 'site-v0[history=8000,orders=1500]'
    -s 'grocery-live[skus=300,history=8000,orders=8000,router=s-shape]'
    -s 'grocery[skus=300,history=8000,orders=2000,router=optimal]'
    -s 'pallet[skus=900,history=200,orders=60]'
)
case "$1" in
    es)
        slotbench train es "${es[@]}" --out es.npz
        slotbench train es -s pallet-sites -s 'pallet-sites[opening=empty]' \
            --generations 1500 --population 72 --out es-recorded.npz
        ;;
    ppo)
        slotbench train ppo "${ppo[@]}" --out ppo.npz
        slotbench train ppo "${unit_load[@]}" --steps 18000000 --out ppo-unit-load.npz
        slotbench train ppo -s pallet-sites --steps 6000000 --out ppo-recorded.npz
        ;;
esac
echo "To ship it, move $1.npz to plugins/slotbench_plugins/weights/. Then add each other network:"
echo "python benchmarks/ship_network.py $1 RULE $1-RULE.npz"
