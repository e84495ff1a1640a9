// Commit this file. Where it exists, tsbt links its running copy and Node.js's types into the node_modules folder
// beside it, which no package manager touches. An @types/node that the project installs wins over the linked one.
/// <reference types="node" />
