/** How `new` is called. */
export const usage = 'Usage: tsbt new [<template>] [--<field>=<value> ...] [--yes] [--force] [--out <folder>]';

/** Where templates come from, besides tsbt itself. */
export const otherSources = 'A template can also be a ./folder, a git URL, owner/repo.g8 on GitHub, or npm:<package>.';

/** The options of `new`. */
export const details = `  --<field>=<value>    Answers a field of the template.
  --yes                Takes the defaults, and asks nothing.
  --force              Overwrites files that exist.
  --out <folder>       Writes there, and not to the folder that the name field gives.
  --branch <name>      Takes this branch of a git repository.
  --tag <name>         Takes this tag of a git repository.
  --directory <path>   Takes the template from this folder of the source.

With no template, new offers the built-in ones.
${otherSources}`;
