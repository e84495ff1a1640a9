import type { TaskContext } from 'tsbt';
import { asJson, formatTable } from '../basics/index.ts';
import { showDestination } from './destination.ts';
import { labelOf, type Parcel } from './parcel.ts';

/** Says what `publish` would do with some packages. */
export function forecast(parcels: readonly Parcel[], { state, host, log, options }: TaskContext): void {
  const rows = parcels.map(({ publication, details, differs }) => [
    publication.isPresent ? 'skip' : 'publish',
    labelOf(publication),
    showDestination(publication.destination, host.cwd),
    publication.isPresent ? `is there already${differs ? ', as another tarball' : ''}` : details,
  ]);
  if (options.has('json')) state.print(asJson({ publications: parcels.map(({ publication }) => publication) }, 2));
  else if (rows.length > 0) state.print(formatTable(rows, host.stdout));
  const present = parcels.filter(({ publication }) => publication.isPresent).length;
  log.info(`Nothing was sent. ${parcels.length - present} to publish, ${present} there already.`);
}
