/**
 * V8's options for any process that runs a build. Optimizing all that gets a little warm takes a quarter of a cold
 * build's time, from the compiler's cores. Later versions of Node.js have no such option.
 */
export const optimizerOptions = process.versions.node.startsWith('20.') ? ['--interrupt-budget=600000'] : [];
