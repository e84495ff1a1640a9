const fs = require('node:fs');

const step = process.argv[2];
if (fs.existsSync(`fail-${step}`)) process.exit(1);
if (step === 'prepack') {
  fs.renameSync('package.json', 'package.saved');
  const { name, version, files } = JSON.parse(fs.readFileSync('package.saved', 'utf8'));
  fs.writeFileSync('package.json', JSON.stringify({ name, version, files, stripped: true }));
}
if (step === 'postpack') fs.renameSync('package.saved', 'package.json');
fs.writeFileSync(`${step}.txt`, '');
