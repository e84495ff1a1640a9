// Commit this file. Where it exists, tsbt links its running copy and Node.js's types into the node_modules folder
// beside it, which no package manager touches. An @types/node that the project installs wins over the linked one.
// In the "paths" of tsconfig.json, the compiler takes index.ts for index.d.ts, and a test's loader goes on to index.js.
/// <reference types="node" />
