export const words = "is here";
