name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    env:
      # tsbt is on no registry: this is a git URL or a tarball's URL.
$if(tsbt_source.empty)$
      TSBT_SOURCE: \${{ vars.TSBT_SOURCE }}
$else$
      TSBT_SOURCE: "$tsbt_source;format="json"$"
$endif$
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm install --global "\${TSBT_SOURCE:?Set the repository variable TSBT_SOURCE}"
      - run: tsbt compile Test/compile test package scripted
