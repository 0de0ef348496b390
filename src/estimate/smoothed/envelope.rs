//! A symmetric matrix stored from each row's first entry to its diagonal, and its Cholesky factor.
//!
//! With the unknowns in order of time, a row reaches back only a few strata. That makes a daily season a hundred times
//! quicker than a dense matrix does.

#[derive(Debug, Clone)]
pub struct Envelope {
    first_columns: Vec<usize>,
    /// Where each row begins in `values`, and then their number.
    starts: Vec<usize>,
    values: Vec<f64>,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

impl Envelope {
    pub fn new(first_columns: Vec<usize>) -> Self {
        let mut starts = vec![0];
        first_columns.iter().enumerate().for_each(|(row, first)| starts.push(starts[row] + row + 1 - first));
        Self { values: vec![0.0; starts[first_columns.len()]], first_columns, starts }
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// `column` is from the row's first to the row itself.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.values[self.starts[row] + column - self.first_columns[row]] += value;
    }

    /// A row's entries before its diagonal, and that.
    fn row(&self, row: usize) -> (&[f64], f64) {
        let last = self.starts[row + 1] - 1;
        (&self.values[self.starts[row]..last], self.values[last])
    }

    /// Becomes its own factor L, and returns the log of L's determinant. `None` unless it is positive definite.
    pub fn factor(&mut self) -> Option<f64> {
        let mut log_determinant = 0.0;
        for (row, &first) in self.first_columns.iter().enumerate() {
            let (earlier, own) = self.values[..self.starts[row + 1]].split_at_mut(self.starts[row]);
            for column in first..row {
                let (other, other_first) =
                    (&earlier[self.starts[column]..self.starts[column + 1]], self.first_columns[column]);
                let from = first.max(other_first);
                let known = dot(&own[from - first..column - first], &other[from - other_first..]);
                own[column - first] = (own[column - first] - known) / other[column - other_first];
            }
            let square = own[row - first] - dot(&own[..row - first], own);
            (square > 0.0).then_some(())?;
            own[row - first] = square.sqrt();
            log_determinant += 0.5 * square.ln();
        }
        Some(log_determinant)
    }

    /// Once factored: multiplies by the inverse of the matrix.
    pub fn solve(&self, vector: &mut [f64]) {
        for (row, &first) in self.first_columns.iter().enumerate() {
            let (before, diagonal) = self.row(row);
            vector[row] = (vector[row] - dot(before, &vector[first..])) / diagonal;
        }
        self.correlate(vector);
    }

    /// Once factored: gives independent standard normals the inverse of the matrix as their covariance.
    pub fn correlate(&self, vector: &mut [f64]) {
        for (row, &first) in self.first_columns.iter().enumerate().rev() {
            let (before, diagonal) = self.row(row);
            let own = vector[row] / diagonal;
            vector[row] = own;
            vector[first..].iter_mut().zip(before).for_each(|(value, entry)| *value -= entry * own);
        }
    }
}
