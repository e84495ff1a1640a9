export const unit: string = "cm";
