-- What a program is charged: the fair pay for the real reduction, how far each home's pay for
-- the season lies from that in either direction, and wasted energy. Summed over homes, the first two come to what was paid
-- plus twice what payments fell short by.
CREATE MACRO cost_of(paid, underpayment, waste_cost) AS paid + 2 * underpayment + waste_cost
