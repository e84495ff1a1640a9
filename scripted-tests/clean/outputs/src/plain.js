export const handWritten = true;
