#!/usr/bin/env bash
# Trains a shipped agent again, from the project's folder: bash benchmarks/train_shipped.sh es
set -euo pipefail
scenarios=(
    -s 'artool[orders=700]'
    -s 'artool[size=20,skus=20,items=8,fill=0.45,orders=700]'
    -s 'artool[size=32,skus=25,items=16,orders=600]'
    -s 'artool[size=26,skus=60,items=15,fill=0.8,orders=500]'
    -s 'artool[size=28,skus=35,items=13,orders=700]'
    -s benchmarks/two-blocks.toml
    -s 'artool[size=30,skus=30,items=17,fill=0.85,orders=600]'
    -s 'artool[size=24,skus=30,items=12,fill=0.6,orders=600]'
    -s 'artool[size=20,skus=30,items=12,orders=400,router=s-shape]'
    -s 'grocery[skus=400,history=8000,orders=2000]'
    -s 'grocery-live[history=10000,orders=6000]'
    -s 'grocery[skus=250,history=6000,orders=2000,router=combined]'
    -s 'site-v0[skus=400,history=6000,orders=1000]'
    -s 'grocery-live[skus=300,history=6000,orders=6000,router=s-shape]'
    -s 'grocery[skus=300,history=6000,orders=2000,router=optimal]'
    -s 'pallet[history=200,orders=39]'
)
case "$1" in
    es) length=(--generations 200) ;;
    ppo) length=(--steps 300000) ;;
esac
slotbench train "$1" "${scenarios[@]}" "${length[@]}" --out "$1.npz" "${@:2}"
echo "To ship it, move $1.npz to plugins/slotbench_plugins/weights/."
