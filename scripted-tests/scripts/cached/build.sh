# Copies src to dist, and adds what the variable MODE and the dependency hold.
mkdir -p dist
cp src/* dist
echo "$MODE" $(cat ../util/dist/* 2>/dev/null | head -1) > dist/z-banner
