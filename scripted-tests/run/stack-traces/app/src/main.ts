import { refuse, type Order } from 'lib';

type Orders = readonly Order[];

const orders: Orders = [{ id: 7 }];
refuse(orders[0]);
