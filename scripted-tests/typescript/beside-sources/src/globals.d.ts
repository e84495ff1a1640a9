declare const base: number;
