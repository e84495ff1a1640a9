// Loaded before tsx where a `package.json` starts with a byte-order mark, which Node.js accepts and tsx does not.
const fs = process.getBuiltinModule('node:fs');

function withoutMark(path: unknown, content: unknown): unknown {
  return typeof content === 'string' && String(path).endsWith('package.json')
    ? content.replace(/^\uFEFF/, '')
    : content;
}

fs.readFileSync = new Proxy(fs.readFileSync, {
  apply: (read, self, args) => withoutMark(args[0], Reflect.apply(read, self, args)),
});
fs.promises.readFile = new Proxy(fs.promises.readFile, {
  apply: async (read, self, args) => withoutMark(args[0], await Reflect.apply(read, self, args)),
});
