//! Ordinary least squares.

use nalgebra::{DMatrix, DVector};

pub struct Regression {
    pub coefficients: DVector<f64>,
    pub residual_variance: f64,
    /// (XᵀX)⁻¹.
    inverse: DMatrix<f64>,
}

impl Regression {
    /// Each point is its predictors and its response. `None` if they do not settle every coefficient, with one point to spare.
    pub fn of(points: impl Iterator<Item = (Vec<f64>, f64)>) -> Option<Self> {
        let mut points = points.peekable();
        let width = points.peek()?.0.len();
        let (mut squares, mut products, mut total, mut count) =
            (DMatrix::zeros(width, width), DVector::zeros(width), 0.0, 0);
        for (predictors, response) in points {
            // Most predictors of a wide model are 0.
            for (row, one) in predictors.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                predictors.iter().enumerate().for_each(|(column, other)| squares[(row, column)] += one * other);
                products[row] += one * response;
            }
            (total, count) = (total + response * response, count + 1);
        }
        let inverse: DMatrix<f64> = squares.clone().cholesky()?.inverse();
        let is_settled =
            count > width && (0..width).all(|index| inverse[(index, index)] * squares[(index, index)] < 1e9);
        let coefficients = &inverse * &products;
        let residual_variance = (total - coefficients.dot(&products)).max(0.0) / (count as f64 - width as f64);
        is_settled.then_some(Self { coefficients, residual_variance, inverse })
    }

    pub fn se(&self, index: usize) -> f64 {
        (self.residual_variance * self.inverse[(index, index)]).sqrt()
    }

    /// The SD of the error in predicting a new point.
    pub fn prediction_sd(&self, predictors: &[f64]) -> f64 {
        let at = DVector::from_column_slice(predictors);
        (self.residual_variance * (1.0 + at.dot(&(&self.inverse * &at)))).sqrt()
    }
}
