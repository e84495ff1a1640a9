export interface Order {
  readonly id: number;
}

export function refuse(order: Order): never {
  throw new Error(`No order ${order.id}.`);
}
