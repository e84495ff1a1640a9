interface Box {
  readonly side: number;
}

exports.size = (box: Box): number => box.side;
