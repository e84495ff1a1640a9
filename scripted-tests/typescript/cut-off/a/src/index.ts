export type Id = number;
export const next = (id: Id): Id => id + 1;
