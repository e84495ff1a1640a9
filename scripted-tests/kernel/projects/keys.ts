import { settingKey } from 'tsbt';

export const flavour = settingKey<string>('flavour', 'Tells definitions apart.');
