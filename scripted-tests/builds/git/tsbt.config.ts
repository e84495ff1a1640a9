import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { externalProject, project } from 'tsbt';

const repository = pathToFileURL(`${import.meta.dirname}/words`);
const ref = readFileSync(`${import.meta.dirname}/ref.txt`, 'utf8').trim();

export default project().dependsOn(externalProject(`git+${repository}#${ref}`));
