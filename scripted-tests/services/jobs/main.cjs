process.on('SIGTERM', () => {
  require('node:fs').writeFileSync(`${process.argv[2]}.stopped`, '');
  process.exit();
});
console.log(`${process.argv[2]} has ${process.env.TOKEN}`);
setInterval(() => {}, 1000);
